TOP = ../..
include $(TOP)/configure/CONFIG

PROD_IOC = lab
DBD += lab.dbd
lab_DBD += base.dbd
lab_SRCS += lab_registerRecordDeviceDriver.cpp labMain.c

# All that hwtree needs here.
lab_DBD += hwtree.dbd
lab_LIBS += hwtreeEpics

lab_LIBS += $(EPICS_BASE_IOC_LIBS)

include $(TOP)/configure/RULES
