"""All that is about the one paper that entspec reproduces: its figures and its claims.

`selection` chooses the ensembles of each figure. A module in `topics/` has the tables, captions and
claims of one subject, and `drawing/` turns tables into pictures. `recipes` lists the figures,
`claims` lists the claims, and `verdicts` judges them. Only the commands import this package.
"""
