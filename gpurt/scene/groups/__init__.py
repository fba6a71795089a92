"""A scene's options, a group to a file. Each derives from the groups that its checks read."""
