"""The live page: one HTML file that runs the model in the browser."""
