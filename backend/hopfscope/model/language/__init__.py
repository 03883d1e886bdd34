"""The model language: from the text of an expression to its syntax tree, its meaning and its typeset form."""
