TOP = ../..
include $(TOP)/configure/CONFIG

DB += lab.db

include $(TOP)/configure/RULES
