"""Instance files: reading, writing, and the ones that come with the package."""
