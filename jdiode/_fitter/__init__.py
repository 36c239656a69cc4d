"""A least-squares fitter that knows no physics, and says what the data cannot tell.

A `Model` has the measured points, a record for each `Parameter`, and predictions with their
Jacobian. It becomes a `Problem`, whose `minima` are found from starts that the caller supplies.
`explore` turns those into a `Solution`, and `estimates`, the findings and `report` describe that.
"""
