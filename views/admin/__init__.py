"""The Flask-Admin toolkit: base views, forms, filters and the sidebar."""
