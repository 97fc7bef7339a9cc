"""End users: their profiles, actions and decision rules, and the table of them all."""
