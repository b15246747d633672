"""The HTTP interface, one module for each of the page's views."""

from stresswave_host.dashboard.routes import devices, history, models, sittings

TABLES = (devices.routes, history.routes, models.routes, sittings.routes)
