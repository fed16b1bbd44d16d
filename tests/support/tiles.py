"""A server of map tiles on loopback. It answers every address with the same small picture."""

import contextlib
import io
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

from PIL import Image, ImageDraw

from portal import settings
from tests.support.factories import OPERATOR


def _tile():
    image, png = Image.new("RGB", (256, 256), "#e6ecdc"), io.BytesIO()
    ImageDraw.Draw(image).rectangle((0, 0, 256, 256), outline="#b9c4a8", width=2)
    image.save(png, "PNG")
    return png.getvalue()


@contextlib.contextmanager
def tile_server():
    """Serve tiles, and name the server in the portal's settings.

    Gives its `origin`, and its `requests` as pairs of the path and the Referer.
    """
    tile, requests = _tile(), []

    class Tiles(BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append((self.path, self.headers["Referer"]))
            with contextlib.suppress(ConnectionError):  # a map drops the tiles that it has left
                self.send_response(200)
                self.send_header("Content-Type", "image/png")
                self.end_headers()
                self.wfile.write(tile)

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Tiles) as server:
        thread = threading.Thread(target=server.serve_forever, args=(0.02,))
        thread.start()
        origin = f"http://127.0.0.1:{server.server_port}"
        try:
            chosen = {"tile_url": origin + "/{z}/{x}/{y}.png", "tile_attribution": "© Test tiles"}
            settings.change(chosen, actor=OPERATOR)
            yield SimpleNamespace(origin=origin, requests=requests)
        finally:
            server.shutdown()
            thread.join()
