"""The experiments of the papers that the kinds follow. A module here that offers a `PAPER` is one of them."""
