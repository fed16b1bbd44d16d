from portal import hooks
from portal.access import rights

RECEIVERS = ((hooks.applied, rights.end_with_record),)
