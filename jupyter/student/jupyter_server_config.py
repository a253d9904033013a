"""scripts/lab has no use for nbgrader, which would complain of a missing course."""

c = get_config()  # noqa: F821

parts = ("assignment_list", "course_list", "formgrader", "validate_assignment")
c.ServerApp.jpserver_extensions = {f"nbgrader.server_extensions.{name}": False for name in parts}
