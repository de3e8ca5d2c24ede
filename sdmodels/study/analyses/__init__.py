"""The analyses of a study, with a folder for each.

The module `analysis` of each folder defines a subclass of `base.Analysis` and registers it. `registry` finds
those modules, so no list of the analyses exists anywhere.
"""
