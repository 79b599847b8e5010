from django import template

from sessions.guests import codes, door

register = template.Library()
register.filter("meeting_code", codes.of)
register.filter(door.takes_guests)
register.filter("is_door_closed", door.is_closed)
register.filter("is_full_of_guests", door.is_full)
