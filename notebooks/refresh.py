"""Run notebooks and store their outputs: ``python notebooks/refresh.py [NOTEBOOK ...]``."""

import base64
import io
import os
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from PIL import Image

NOTEBOOKS = sorted(
    Path(__file__).parent.glob("[0-9]*.ipynb"), key=lambda path: int(path.name.split("-")[0])
)
METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python"},
}


def execute(path, folder):
    """The notebook with new outputs, from a run in ``folder``. A cell that fails raises."""
    notebook = nbformat.read(path, as_version=4)
    # With no folders to search, "python3" can only be the interpreter that is running.
    kernel = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    client = NotebookClient(notebook, km=kernel, record_timing=False, coalesce_streams=True)
    environment = os.environ | {"MPLBACKEND": "module://matplotlib_inline.backend_inline"}
    return client.execute(cwd=str(folder), env=environment, cleanup_kc=True)


def shrink(picture):
    """A base64 PNG in 256 colours, which makes it about a third of the size."""
    image, smaller = Image.open(io.BytesIO(base64.b64decode(picture))), io.BytesIO()
    image.convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE).save(
        smaller, "png", optimize=True
    )
    return base64.b64encode(smaller.getvalue()).decode()


def refresh(path):
    with TemporaryDirectory() as folder:
        notebook = execute(path, folder)
    notebook.metadata = nbformat.from_dict(METADATA)
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            if "image/png" in output.get("data", {}):
                output.data["image/png"] = shrink(output.data["image/png"])
    nbformat.write(notebook, path)


if __name__ == "__main__":
    for path in sys.argv[1:] or NOTEBOOKS:
        refresh(path)
        print(path)
