"""A table that Steward has made. Its columns follow from the settings of its fields."""

from portal.records.adopted import AdoptedTable


class MadeTable(AdoptedTable):
    """Like the catalogue's, its generated key is none of its `columns`."""

    def _shown(self, name: str) -> bool:
        return name not in self.shape.key and super()._shown(name)
