"""An invented message that several tests send."""

QUAKEML = """<q:quakeml xmlns="http://quakeml.org/xmlns/bed/1.2" xmlns:q="http://quakeml.org/xmlns/quakeml/1.2">
<eventParameters><event publicID="{id}"><origin><time><value>{time}</value></time>
<latitude><value>30.34</value></latitude><longitude><value>101.737</value></longitude></origin>
<magnitude><mag><value>6.3</value></mag></magnitude></event></eventParameters></q:quakeml>"""
