"""Each command's help and options, in a module of its name. `base.options` explains an entry."""
