"""What is proven about an answer."""
