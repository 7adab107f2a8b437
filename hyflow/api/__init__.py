"""One function per command; `hyflow` itself exports the public ones."""
