"""Raw sources to a `Region`. Nothing outside this package knows Austria."""
