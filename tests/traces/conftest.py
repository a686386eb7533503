import io

import numpy as np
import pytest
from scipy.io import savemat

from noma_gym import load_trace


@pytest.fixture
def save(tmp_path):
    """Write text, bytes, an array (as .npy) or a dict (as .mat or .npz), and give its path."""

    def write(content, name="log"):
        buffer = io.BytesIO()
        if isinstance(content, np.ndarray):
            np.save(buffer, content)
        elif isinstance(content, dict) and name.endswith(".npz"):
            np.savez_compressed(buffer, **content)
        elif isinstance(content, dict):
            savemat(buffer, content)
        else:
            buffer.write(content.encode() if isinstance(content, str) else content)
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(buffer.getvalue())
        return path

    return write


@pytest.fixture
def read(save):
    """Load each content as one file of a trace."""

    def load(*contents, **options):
        paths = [save(content, f"log{number}") for number, content in enumerate(contents)]
        return load_trace(paths, **options)

    return load
