"""What every other part of the application uses. It imports none of them."""
