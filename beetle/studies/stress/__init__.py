"""One fault, knock or shove in each flight, and a search for one that ends badly."""
