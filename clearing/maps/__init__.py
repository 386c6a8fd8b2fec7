"""The map of a network of debts, before and after a plan.

`network` does the sums, `layout` finds places, `debt_map` keeps both, and `content` words them for a page,
whose script draws them. Only `of_rounds` and `look_up` use the database: `clearing plan` needs the rest.
"""
