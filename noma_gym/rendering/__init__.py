"""A cell as a picture, as text or in a window. Nothing here loads before `render` is called."""
