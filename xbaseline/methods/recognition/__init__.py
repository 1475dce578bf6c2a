"""Methods that recognise points of the baseline, and then draw a curve through them."""
