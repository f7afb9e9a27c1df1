"""The survey and the playground: plain files that a browser runs as they are."""
