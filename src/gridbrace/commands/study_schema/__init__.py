from gridbrace.commands.declaration import Command

COMMAND = Command(
    "study-schema",
    "Print the JSON Schema of a study, for an editor.",
    (),
    position=30,
    replies=True,
)
