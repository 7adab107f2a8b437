"""What `hyflow forecast` works out."""
