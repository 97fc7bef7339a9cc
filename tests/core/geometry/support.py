"""Epicentres and magnitudes, with the cells and classes that the paper gives them."""

REFERENCE = [
    (32.1, 99.7, 5.0, "CE_1_1", 1, "IA", "INT_1_1_1", False),
    (32.0, 99.8, 7.2, "CE_2_2", 18, "IIB", "INT_2_2_6", False),
    (30.340, 101.737, 6.3, "CE_10_11", 155, "IC", "INT_10_11_3", False),
    (28.8, 102.8, 8.7, "CE_17_16", 272, "IIIC", "INT_17_16_12", True),
]
