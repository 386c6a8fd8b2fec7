from django.urls import path

from clearing.portal.help import pages

urlpatterns = [
    path("help/", pages.index, name="help"),
    path("help/<slug:topic>/", pages.topic_page, name="help_topic"),
    path("contact/", pages.contact, name="contact"),
    path("accessibility/", pages.accessibility, name="accessibility"),
]
