"""Tables, figures and the HTML page. This package draws what it is given, and never solves."""
