"""Keys and tokens, made without the product's libraries."""
