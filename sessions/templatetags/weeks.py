from django import template

from sessions import series

register = template.Library()
register.filter("following_week", series.following)
