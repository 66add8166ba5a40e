< envPaths
dbLoadDatabase("$(TOP)/dbd/lab.dbd")
lab_registerRecordDeviceDriver(pdbbase)

hwtreeLoad("lab.cfg", "SUPPLY=$(SUPPLY=127.0.0.1:4001)", $(SIMULATE=1))
hwtreeLoadRecords("$(P=LAB:)")
dbLoadRecords("$(TOP)/db/lab.db", "P=$(P=LAB:)")

iocInit
