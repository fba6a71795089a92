"""A GRMHD snapshot as the backends take it. docs/development.md gives the layout's reasons."""
