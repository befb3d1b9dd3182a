"""What the user can set: each setting's one declaration, its check and its help."""
