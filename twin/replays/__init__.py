"""The plant driven by its meters. The singular is taken by the function `twin.replay`."""
