from django import template

from sessions import lifecycle, series

register = template.Library()
register.filter("following_week", series.following)
register.filter("coming_weeks", series.coming_weeks)
register.filter("is_untouched", lifecycle.is_untouched)
