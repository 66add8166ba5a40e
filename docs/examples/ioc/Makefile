TOP = .
include $(TOP)/configure/CONFIG
DIRS = configure labApp/src labApp/Db iocBoot/ioclab
labApp/src_DEPEND_DIRS = configure
labApp/Db_DEPEND_DIRS = configure
iocBoot/ioclab_DEPEND_DIRS = labApp/src labApp/Db
include $(CONFIG)/RULES_TOP
