TOP = ..
include $(TOP)/configure/CONFIG
include $(TOP)/configure/RULES
