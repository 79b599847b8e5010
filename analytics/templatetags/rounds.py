from django import template

from analytics.rounds import wording

register = template.Library()

register.filter(wording.headline)
register.filter(wording.answer)
register.filter(wording.said_yes)
register.filter(wording.left_out)
