"""Texts of Django and its REST framework that our pages and API show, and that our catalogue rewrites.

Their own Romanian lacks these, or has cedillas, familiar imperatives, misspellings or capital months.
"""

_MONTHS = [
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
]
_ABBREVIATED = ["Jan.", "Feb.", *_MONTHS[2:7], "Aug.", "Sept.", "Oct.", "Nov.", "Dec."]
_WEEKDAYS = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"]

_FORMS = [
    "Enter a number.",
    "Enter a whole number.",
    "Enter a valid email address.",
    "Ensure this value is greater than or equal to %(limit_value)s.",
    "Ensure this value is less than or equal to %(limit_value)s.",
    (
        "Ensure this value has at most %(limit_value)d character (it has %(show_value)d).",
        "Ensure this value has at most %(limit_value)d characters (it has %(show_value)d).",
    ),
    "No file was submitted. Check the encoding type on the form.",
    "No file was submitted.",
    "Null characters are not allowed.",
    "“%(pk)s” is not a valid value.",
]
_PASSWORDS = [
    (
        "This password is too short. It must contain at least %d character.",
        "This password is too short. It must contain at least %d characters.",
    ),
    (
        "Your password must contain at least %(min_length)d character.",
        "Your password must contain at least %(min_length)d characters.",
    ),
    "The password is too similar to the %(verbose_name)s.",
    "Your password can’t be too similar to your other personal information.",
    "This password is too common.",
    "Your password can’t be a commonly used password.",
    "This password is entirely numeric.",
    "Your password can’t be entirely numeric.",
    "Old password",
    "New password",
    "New password confirmation",
    "Enter the same password as before, for verification.",
    "Your old password was entered incorrectly. Please enter it again.",
]
_ADMIN = [
    "Breadcrumbs",
    "Skip to main content",
    "Log out",
    "Error:",
    ("Please correct the error below.", "Please correct the errors below."),
    "Please enter the correct %(username)s and password for a staff account. Note that both fields may be "
    "case-sensitive.",
    "You are authenticated as %(username)s, but are not authorized to access this page. Would you like to "
    "login to a different account?",
    "Toggle theme (current theme: auto)",
    "Toggle theme (current theme: light)",
    "Toggle theme (current theme: dark)",
    "Add",
    "Change",
    "View",
    "Close",
    "Select %s to view",
    "Select %s to change",
    "Hide counts",
    "Show counts",
    "Clear all filters",
    "Remove from sorting",
    "Toggle sorting",
    "Sorting priority: %(priority_number)s",
    "Go",
    "Run the selected action",
    "Select all objects on this page for an action",
    "Select this object for an action - {}",
    "Click here to select the objects across all pages",
    "Select all %(total_count)s %(module_name)s",
    "0 of %(cnt)s selected",
    ("%(total_count)s selected", "All %(total_count)s selected"),
    "Items must be selected in order to perform actions on them. No items have been changed.",
    "No action selected.",
    "%(name)s with ID “%(key)s” doesn’t exist. Perhaps it was deleted?",
]
_SIZES = [("%(size)d byte", "%(size)d bytes"), "%s KB", "%s MB", "%s GB", "%s TB", "%s PB"]
_API = [
    "Invalid input.",
    "Not found.",
    'Method "{method}" not allowed.',
    'Unsupported media type "{media_type}" in request.',
    "Request was throttled.",
    ("Expected available in {wait} second.", "Expected available in {wait} seconds."),
    "Must be a valid boolean.",
    "Not a valid string.",
    '"{input}" is not a valid choice.',
    "This value does not match the required pattern.",
    "Ensure this field has at least {min_length} characters.",
    "Ensure this field has no more than {max_length} characters.",
    "Ensure this field has at least {min_length} elements.",
    "Ensure this field has no more than {max_length} elements.",
]

# By library and context. A pair is a singular and its plural.
FROM_LIBRARIES = {
    ("django", None): [*_FORMS, *_PASSWORDS, *_ADMIN, *_SIZES, *_WEEKDAYS, *_MONTHS, "nov"],
    ("django", "alt. month"): _MONTHS,
    ("django", "abbrev. month"): _ABBREVIATED,
    ("rest_framework", None): _API,
}
