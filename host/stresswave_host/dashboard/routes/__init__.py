"""The HTTP interface, one module for each of the page's views."""

from stresswave_host.dashboard.routes import checks, devices, history, models, sittings

TABLES = (checks.routes, devices.routes, history.routes, models.routes, sittings.routes)
