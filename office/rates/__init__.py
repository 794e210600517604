"""The rate editor's pages. office.admin.resolutions gives them their addresses and guards."""
