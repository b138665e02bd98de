"""The mechanics at one integration point, written as ordinary tensor algebra on expressions."""
