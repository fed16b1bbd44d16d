"""Tables of another application in the demo's database, and a supplier's price list."""

import io

from portal.access import rights
from portal.demo.community import Community
from portal.imports import uploads
from portal.migrations import execute
from portal.models import Level, Product, database
from portal.moderation import record_changes
from portal.records import adoption

LIBRARY = """
CREATE TABLE shelves (code VARCHAR(4) PRIMARY KEY, name VARCHAR(60) NOT NULL);
CREATE TABLE lending_library (
    id {id},
    name VARCHAR(80) NOT NULL,
    shelf VARCHAR(4) REFERENCES shelves,
    deposit NUMERIC(6, 2) NOT NULL DEFAULT 0 CONSTRAINT deposit_not_negative CHECK (deposit >= 0),
    bought DATE,
    lent BOOLEAN NOT NULL DEFAULT FALSE,
    lock_pin VARCHAR(8)
);
CREATE TABLE repairs (id {id}, item BIGINT REFERENCES lending_library, note TEXT);
INSERT INTO shelves VALUES ('K1', 'Kitchen'), ('G1', 'Garden'), ('W1', 'Workshop');
INSERT INTO lending_library (name, shelf, deposit, bought, lent, lock_pin) VALUES
    ('Apple press', 'K1', 40, '2021-09-14', TRUE, NULL),
    ('Cargo bike', 'W1', 100, '2023-04-02', FALSE, '4711'),
    ('Grain mill', 'K1', 25, '2019-11-30', FALSE, NULL),
    ('Pruning saw', 'G1', 10, '2022-02-19', TRUE, NULL)
"""


def play(c: Community) -> None:
    execute(database.obj, LIBRARY)
    adoption.adopt({"lending_library": None, "shelves": None}, actor=c["ada"])
    for target in ("lending_library", "shelves"):
        rights.grant(c["edda"], target, Level.EDITOR, actor=c["ada"])
        rights.grant(c["mona"], target, Level.MODERATOR, actor=c["ada"])
    moved = {"deposit": "15", "shelf": "W1"}
    why = "It stands in the workshop now, and the meeting lowered the deposit."
    record_changes.update("lending_library", "3", moved, actor=c["edda"], comment=why)

    known = Product.select().where(Product.sku.is_null(False), Product.price.is_null(False))
    lines = ["Price list for the winter", "", "SKU;Name;Price;Stock;Country"]
    for step, product in enumerate(known.order_by(Product.id).limit(4)):
        price = f"{(product.price or 0) * (10 + step) / 10:.2f} €".replace(".", ",")
        lines.append(f"{product.sku};{product.name};{price};{product.stock or ''};DE")
    lines += ["MUE-9;Müsli with figs;4,49 €;24;AT", "TEA-9;Winter tea;on request;12;IN"]
    file = io.BytesIO("\r\n".join(lines).encode("cp1252"))
    uploads.add("product", "winter prices.csv", file, {}, actor=c["mona"])
