from portal.overview import figures

JOBS = (figures.count,)
