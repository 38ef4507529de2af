"""Small made-up files in the shapes that planners and researchers publish, each with its least makespan.

A case is one text, or a folder's texts by name. A slash between spaces stands for a line break.
"""

HOURS = "setting,value / start,2027-03-01 06:00 / unit,hours"
DAY_SHIFT = {"settings": HOURS, "shifts": "days,start,end / Mon-Fri,06:00,14:00"}
FANS = {
    "orders": "order,item,quantity / A,Fan,5",
    "bom": "parent,component,quantity / Fan,Blade,3 / Fan,Motor,1",
    "routings": "item,step,work centre,run / Fan,1,Bench,2 / Blade,1,Press,1",
}
ONE_JOB = {"operations": "job,machine,duration / a,Saw,5"}
TWO_JOBS = {"operations": "job,machine,duration / a,Saw,4 / b,Saw,3"}
PINS = {"orders": "order,item,quantity / A,Pin,50"}

HEADINGS = {
    "several words": ("Job Number,Op. Seq.,Work Ctr,Est. Proc. Time (min) / a,2,M,3 / a,1,N,4 / b,1,M,4", 7),
    "camel case": ("JobID,OperationIndex,MachineID,ProcessingTimeMinutes / a,1,M,3 / a,2,N,4", 7),
    "inside longer ones": ("Job,CNC machine,Laser time / a,M,3 / b,M,4", 7),
    "machine hours": ("job,machine,machine hours,labour hours / a,M,3,9", 3),
    "a unit in the middle": (
        PINS | {"routings": "part,wc,run_hrs_per_pc,setup_hrs_per_lot / Pin,Saw,2,1 / Pin,Mill,1,0.5"}, 151.5,
    ),
    "two units and a totals row": ({
        "orders": "order,item,quantity / A,Pin,20 / Total,,20", "settings": HOURS.replace("hours", "HOURS"),
        "routings": "item,step,work centre,Setup (h),Run (min) / Pin,1,Saw,1.5,6",
    }, 3.5),
    "two units and no calendar": ("job,machine,Setup (h),Duration [min] / a,M,1,30", 90),
    "units on a row of their own": ("job,machine,setup,duration / ,,h,min / a,M,1,30", 90),
    "a column of units": ("job,machine,duration,unit / a,M,30,min / b,M,2,h", 150),
    "a column of units for each time": ("job,machine,setup,unit,run,unit / a,M,2,H,30,MIN", 150),
    "two setups": ("job,machine,duration,setup 1,setup 2 / a,M,10,1,3", 14),
    "one setup in two units": ("job,machine,duration (h),setup (h),setup (min) / a,M,10,1,60", 11),
    "a flag for a setup": ("job,machine,duration,setup required / a,M,10,1 / b,N,10,0", 10),
    "codes that are no steps": ("job,process,machine,duration / a,410,M,3 / a,410,N,4", 7),
    "a material for each step": ("part,material,machine,duration / a,steel,M,3 / a,paint,N,4", 7),
    "units in the cells": ("job,machine,duration / a,M,1h 30m / b,M,45 min / c,M,PT15M", 2.5),
    "h:mm": ({"operations": "job,machine,time (h:mm) / a,M,2:15 / b,M,0:30", "settings": HOURS}, 2.75),
    "mm:ss": ("job,machine,duration (mm:ss) / a,M,2:15", 2.25),
    "hours beside minutes": ("job,machine,hours,minutes / a,M,2,30 / b,M,1,15", 3.75),
    "a rate": (PINS | {"routings": "item,machine,pieces per hour / Pin,Saw,20"}, 2.5),
    "a time for 100": (PINS | {"routings": "item,machine,run hours per 100 pcs / Pin,Saw,8"}, 4),
    "a base quantity": (PINS | {"routings": "item,machine,run,base qty / Pin,Saw,8,10"}, 40),
    "a total beside its parts": ("job,machine,qty,setup,run,duration / a,M,4,1,2,9 / b,M,2,3,1,5", 14),
    "a total that has the setup": ("job,machine,setup time,processing time,duration / a,M,1,2,3 / b,M,3,1,4", 7),
    "a quantity and a cycle time": ("job,machine,quantity,cycle time / a,M,10,2", 20),
    "setups and teardowns": ("job,machine,setup time,processing time,teardown / a,M,7,2,1 / b,M,-,4,", 14),
    "an id beside the sequence": ("job,task,sequence,machine,time / a,8,1,M,1 / a,2,2,N,4 / b,3,1,N,1 / b,6,2,M,4", 5),
    "a constant sequence": ("job,operation,sequence,machine,time / a,10,0,M,1 / a,20,0,N,4", 5),
    "an order of steps": ("job,operation,order,machine,time / a,Weld,2,N,4 / a,Cut,1,M,1 / b,Weld,1,N,1", 5),
    "two products in one order": ("order,product,step,machine,time / A,x,1,M,3 / A,y,1,M,4", 7),
}  # fmt: skip

FORMAT_2 = {
    "routings under other headings": (FANS | {"routings": "item,machine,processing time / Fan,B,2 / Blade,P,1"}, 25),
    "routings called operations": (PINS | {"operations": "product,machine,duration / Pin,Saw,2"}, 100),
    "one operator": ("job,machine,operator,duration / a,M,Ann,3 / b,N,Ann,4", 7),
    "operators by number": ("job,machine,worker id,duration / a,1,2,3 / b,2,1,4", 4),
    "a choice of operators": ("job,machine,operator,duration / a,M,Ann or Bo,3 / b,N,Ann,4", 4),
    "nobody yet": ("job,machine,operator,duration / a,M,TBD,3 / b,N,TBD,4", 4),
    "two operators at once": ("job,machine,operator,duration / a,M,Ann & Bo,3 / b,N,Bo,4", 7),
    "tool and fixture": ("job,machine,tool,fixture,duration / a,M,T1;T2,,3 / b,N,T2,F,4 / c,O,,F,5", 9),
    "a count of tools": ({
        "operations": "job,machine,mould,duration / a,M,Cup,3 / b,N,Cup,4", "moulds": "mould,quantity / Cup,2",
    }, 4),
    "a crew": ({
        "operations": "job,machine,operators,duration / a,M,2,3 / b,N,2,4", "operators": "name / Ann / Bo / Cy",
    }, 7),
    "a crew in the settings": ({
        "operations": "job,machine,crew size,duration / a,M,1,3 / b,N,1,4", "settings": "setting,value / operators,1",
    }, 7),
    "skills": ({
        "operations": "job,machine,duration / a,M,3 / b,N,4 / c,O,9", "operators": "name,machines / Ann,M; N / Bo,O",
    }, 9),
    "lists of machines": ("job,step,machine,duration / a,1,[1 2],5 / b,1,[2 1],5 / c,1,[1],5 / d,1,[2],5", 10),
    "lists of names": ('job,machine,duration / a,"Lathe, Mill",5 / b,Lathe|Mill,5', 5),
    "lists of times": ("job,step,machines,duration / a,1,M1;M2,5;2 / b,1,M1;M2,3;9", 3),
    "two times with a comma": ('job,step,machines,duration / a,1,"M1,M2","4,6"', 4),
    "a name with a comma": ('job,machine,duration / a,"Lathe, CNC",5 / b,"Lathe, CNC",5', 10),
    "a machine's number": (TWO_JOBS | {"machines": "machine,number,available from / Saw,101,5"}, 12),
    "a name with a slash": ("job,machine,duration / a,Cut/Bend,5 / b,Cut/Bend,5", 10),
    "machines that work together": ("job,machine,duration / a,M1+M2,5 / b,M2,3", 8),
    "an alternative machine": ("job,machine,duration,alt machine,alt time / a,M,5,N,6 / b,M,5,,", 6),
    "groups of machines": (TWO_JOBS | {"machines": "machine id,machine type / S1,Saw / S2,Saw"}, 4),
    "machines by name": (TWO_JOBS | {"machines": "machine id,machine name,count / 7,Saw,2"}, 4),
    "changeovers": (TWO_JOBS | {"changeover_matrix": "from_product,to_product,changeover_minutes / a,b,8 / b,a,1"}, 8),
    "a matrix of changeovers": (TWO_JOBS | {"setups_Saw": "from/to,a,b / a,-,8 / b,2,-"}, 9),
    "changeovers by colour": ({
        "operations": "job,machine,duration,colour / a,M,1,red / b,M,1,blue / c,M,1,red",
        "changeovers": "from,to,time / red,blue,5 / blue,red,5",
    }, 8),
    "shifts by machine": (
        ONE_JOB | {"settings": HOURS, "shifts": "machine,days,start,end / Saw,Mon-Fri,06:00,09:00"}, 26,
    ),
    "a furnace that never stops": (DAY_SHIFT | {
        "operations": "job,machine,duration / a,Lathe,39 / a,Furnace,30 / a,Packing,1",
        "shifts": "machine,days,start,end / ,Mon-Fri,06:00,14:00 / Furnace,Mon-Sun,00:00,24:00",
    }, 7 * 24 + 1),
    "a number of shifts": ({
        "operations": "job,machine,duration / a,Saw,9", "machines": "machine,shifts / Saw,1", "settings": HOURS,
        "shifts": "shift,days,start,end / Early,Mon-Fri,06:00,14:00 / Late,Mon-Fri,14:00,22:00",
    }, 25),
    "a break in a shift": ({
        "operations": "job,machine,duration,release / a,Saw,1,2027-03-01 12:00", "settings": HOURS,
        "shifts": "days,start,end,break start,break end / Mon-Fri,06:00,14:00,10:00,10:30",
    }, 6.5),
    "a span of holidays": (DAY_SHIFT | {
        "operations": "job,machine,time,release / a,Saw,1,2027-03-05", "holidays": "from,to / 2027-03-02,2027-03-04",
    }, 9),
    "a batch size": (PINS | {"routings": "item,sequence,workstation,run time,batch size / Pin,1,Vat,30,25"}, 60),
    "a transfer batch": (PINS | {"routings": "item,machine,run,transfer batch / Pin,Saw,1,5 / Pin,Mill,1,5"}, 55),
    "queues and moves": (
        "job,machine,duration,queue time,move time / a,M,1,2,3 / a,N,1,4,5 / b,M,2,,", 2 + 1 + 3 + 4 + 1 + 5,
    ),
    "a queue of a day": (DAY_SHIFT | {"operations": "job,machine,duration,queue (days) / a,M,1, / a,N,1,1"}, 10),
    "a table of jobs": (TWO_JOBS | {"jobs": "job_id,release_time,customer / a,10,Acme / b,0,Acme"}, 14),
    "quantities in the orders": ({
        "operations": "order,machine,time per unit / A,Saw,2", "orders": "order,item,quantity / A,Pin,50",
    }, 100),
}  # fmt: skip

MATERIAL = {
    "no stock": (FANS, 25),
    "stock": (FANS | {"stock": "item,quantity / Blade,4 / Motor,5"}, 21),
    "stock of the product": (FANS | {"inventory": "part,on hand,location / Fan,1,A / Fan,2,B"}, 10),
    "a lead time in the bom": (FANS | {"bom": "parent,component,qty,lead time / Fan,Blade,3, / Fan,Motor,1,40"}, 50),
    "a lead time of the item": (FANS | {"items": "item,description,lead time / Motor,2 kW,40"}, 50),
    "a lead time in days": (FANS | DAY_SHIFT | {"items": "item,lead time (days) / Motor,7"}, 50),
    "a lead time in working days": (FANS | DAY_SHIFT | {"items": "item,lead time (working days) / Motor,6"}, 58),
    "stock that saves the lead time": (FANS | {"items": "item,lead time,stock / Motor,40,5"}, 25),
    "receipts": (FANS | {"receipts": "item,quantity,date / Motor,3,99 / Motor,3,20 / Motor,3,30"}, 40),
    "too few receipts": (FANS | {
        "Open POs": "PO,part,open qty,ETA / 1,Motor,3,20", "items": "item,lead time / Motor,60",
    }, 70),
    "receipts that are over": (FANS | {
        "receipts": "item,qty,received,date,status / Motor,9,,1,Cancelled / Motor,9,6,20,Open / Motor,9,,30,Open",
    }, 40),
    "tables that are no stock": (
        FANS | {"stock value": "item,amount / Blade,900", "inventory": "item,location / Blade,Rack"}, 25,
    ),
    "scrap in the bom": (FANS | {"bom": "parent,component,quantity,scrap % / Fan,Blade,3,20"}, 28),
    "scrap at a step": (FANS | {"routings": "item,machine,run,scrap / Fan,Bench,2,0.2 / Blade,Press,1,"}, 30),
    "yield": (FANS | {"items": "item,yield / Blade,75%"}, 30),
    "efficiency": (FANS | {"machines": "machine,efficiency / Bench,0.8 / Press,50"}, 42.5),
}  # fmt: skip

SHAPES = {
    "an indented bom": (FANS | {
        "bom": "Level,Part Number,Qty / 0,Fan,1 / 1,Rotor,1 / 2,Blade,3 / 1,Motor,1",
    }, 25),
    "a subassembly listed twice": (FANS | {
        "bom": "level,item,qty / 1,Fan,1 / 1.1,Rotor,1 / 1.1.1,Blade,3 / 1.2,Spare,1 / 1.2.1,Rotor,1 / 1.2.1.1,Blade,3",
    }, 40),
    "a parts list": (FANS | {"bom": "Item No.,Part Number,QTY. / 1,Fan,1 / 1.1,Rotor,2 / 1.1.1,Blade,3"}, 40),
    "levels without the product": (FANS | {"bom": "level,part,qty / 1,Rotor,2 / 2,Blade,3"}, 40),
    "a job on its first row alone": ("job,step,machine,time / a,1,M,1 / ,2,N,4 / b,1,N,2 / ,2,M,1", 6),
    "O11 without jobs": ("operation,machine,duration / O11,M,1 / O12,N,4 / O21,N,1", 5),
    "a job shop with labels": ("2 2 / Job 0: (0, 3) (1, 4) / Job 1: 1 2 0 1", 7),
    "a total with more words": ("Job,M1,M2 / a,2,3 / b,2,3 / Total load (h),4,6", 8),
    "a job that is no total": ("job,step,machine,duration / a,1,M,1 / Total Oil,1,,9 / Total Oil,2,M,2", 11),
    "levels beside the product": (FANS | {"bom": "parent,level,component,qty / Fan,1,Rotor,2 / Fan,2,Blade,3"}, 40),
    "steps by name": ("job,operation,machine,duration / a,Dip,M,2 / a,Dry,N,5 / a,Dip,M,2 / a,Dry,N,5", 14),
    "options by name": ("job,operation,machine,duration / a,Cut,M,9 / a,Cut,N,2 / a,Dry,O,5", 7),
    "steps named O11": ("job,operation,machine,duration / J1,O12,N,4 / J1,O11,M,1 / J2,O21,N,1", 5),
    "predecessors among steps": ("job,step,machine,time,predecessors / a,1,M,3,- / a,2,N,4,- / a,3,O,1,1;2", 5),
    "a list of tasks": ("task,resource,duration,predecessors / A,M,3, / B,N,4, / C,O,1,A;B", 5),
    "a column for each machine": ("Job,M1,M2,Total / a,4,1,5 / b,2,6,8 / Total,6,7,13", 9),
    "machines by their names": ("Order,Cutting (h),Welding (h),Due / a,4,1,9 / b,2,6,9 / c,,1,9", 9),
    "a column for each option": ("job,op,M1,M2 / a,1,4,- / a,2,9,1 / b,1,7,2", 5),
    "a column for each job": ("Machine,J1,J2 / M1,4,2 / M2,1,6", 9),
    "routings with a column for each machine": (PINS | {"routings": "product,Sawing,Drilling / Pin,1,2"}, 150),
    "pairs of columns": ("job,machine 1,time 1,machine 2,time 2 / a,M,4,N,1 / b,N,2,,", 5),
    "a route in a cell": ("job,route,times / a,M1-M2,4-1 / b,M2-M1,2-3", 7),
    "two matrices": ({"times": "job,O1,O2 / a,4,1 / b,2,3", "machines": "job,O1,O2 / a,1,2 / b,2,1"}, 7),
    "times under machines": ({"times": "job,M1,M2 / a,4,1 / b,3,2", "sequence": "job,1st,2nd / a,1,2 / b,2,1"}, 7),
    "subtotals": ("job,machine,duration / a,M,1 / a,N,2 / a Total,,3 / b,N,4 / b Total,,4 / ,,7", 6),
    "spaces": ("job   machine     processing time / a     Big lathe   4 / b     Big lathe   3", 7),
    "single spaces": ("job step machine duration / a 1 M 4 / a 2 N 3", 7),
    "Markdown": ("| job | machine | duration | / |---|---|---| / | a | M | 4 |", 4),
    "a table as JSON": ('[{"job": "a", "machine": "M", "processing_time": 4}]', 4),
    "a flow shop by machine": ("3 2 / 4 2 5 / 1 6 3", 12),
    "a flow shop by job": ("3 2 / 4 1 / 2 6 / 5 3", 12),
    "Taillard's flow shop": (
        "number of jobs, number of machines, initial seed, upper bound and lower bound : / 3 2 99 12 12 / "
        "processing times : / 4 2 5 / 1 6 3", 12,
    ),
    "a graph with labels": ("3\t2\t2\t / 0\t2\tJ1\t / 1\t2\tJ1 / 1\t0\t2 / 1\t1\t5 / 2\t0\t1\t1\t4", 6),
    "a graph after another line": ("0 0 / 3 2 2 / 0 2 / 1 2 / 1 0 2 / 1 1 5 / 2 0 1 1 4", 6),
    "setups after the jobs": ("2 1 1 / 1 1 1 3 / 1 1 1 3 /  / 0 7 / 1 0", 7),
    "workers": ("2 2 1 / 1 1 1 1 1 4 / 1 1 2 1 1 4", 8),
    "no-break spaces": ("job,step,machine,duration / big\xa0pin,1,Saw\u200b,3 / big pin,2,Saw,4 / b,1,Saw,1", 8),
    "downtime in dates and times": (ONE_JOB | {
        "settings": "setting,value / start,01.03.2027 06:00",
        "downtime": "machine,start date,start time,end date,end time / Saw,01.03.2027,08:00,01.03.2027,12:30",
    }, 11.5),
    "downtime over midnight": (
        ONE_JOB | {"settings": HOURS, "maintenance": "machine,date,from,to / Saw,2027-03-01,10:00,02:00"}, 25,
    ),
    "downtime with a duration": (
        ONE_JOB | {"settings": HOURS, "downtime": "machine,start,minutes / Saw,2027-03-01 07:00,90"}, 7.5,
    ),
    "a day of downtime": (ONE_JOB | {"settings": HOURS, "downtime": "machine,date / Saw,2027-03-01"}, 23),
}  # fmt: skip

CASES = HEADINGS | FORMAT_2 | MATERIAL | SHAPES

REFUSED = {
    "two times": ("job,machine,processing time,run time / a,M,3,5", "could both be the time.*--ignore"),
    "two steps": (
        "job,step,sequence,machine,time / a,1,2,M,1 / a,2,1,N,1 / b,1,1,M,1 / b,2,2,N,1", "could both be the step",
    ),
    "two kinds of work with one number": (
        PINS | {"routings": "Item,Sequence ID,Operation,Workstation,Run / Pin,1,Cut,Saw,3 / Pin,1,Bore,Drill,2"},
        'row 3, column "Sequence ID": "Cut" and "Bore" have the same number',
    ),
    "a large capacity": (TWO_JOBS | {"machines": "machine,capacity / Saw,480"}, 'row 2.*head the column "count"'),
    "all operators or one": ("job,machine,operator,time / a,M,Ann;Bo,3", '"and" or "or"'),
    "a route or options": ("job,machines,times / a,[1 2],[3 4]", '"route" or "eligible machines"'),
    "days of work": (DAY_SHIFT | {"operations": "job,machine,duration (days) / a,M,2"}, "Give the time in hours"),
    "days beside no unit": (FANS | {"items": "item,lead time (days) / Motor,7"}, 'column "run" has no unit'),
    "a time of day alone": (ONE_JOB | {"settings": HOURS, "downtime": "machine,from,to / Saw,8:00,9:00"}, "no date"),
    "levels out of order": (FANS | {"bom": "level,item,qty / 0,Fan,1 / 2,Blade,3"}, "no row of level 1"),
    "routings without orders": ({name: FANS[name] for name in ("bom", "routings")}, 'no "orders" table'),
    "stock under another spelling": (FANS | {"stock": "item,quantity / blade,4"}, 'spelt "Blade"'),
    "two revisions": (
        FANS | {"bom": "parent,revision,component,qty / Fan,A,Blade,3 / Fan,B,Blade,4"}, 'row 3, column "revision"',
    ),
    "stock under an unknown heading": (FANS | {"stock": "item,Zapas / Blade,4"}, "stock needs the columns item, stock"),
    "a spreadsheet's day count": ("job,machine,duration (h),due / a,M,2,46465", "is 46465 a date, or hours"),
    "an average": ("Job,M1,M2 / a,2,3 / b,2,3 / Average,2,3", "row 4: is this row the table's total"),
    "an error value": ("job,machine,duration / a,#SPILL!,3", 'row 2, column "machine": the formula gives #SPILL!'),
    "a gap between spaces": ("job parent machine duration / a b M 1 / b c M 1 / c d M 1 / d M 3", "row 5"),
}  # fmt: skip


def saved(save, case):
    """The path of the case's file or folder."""
    if isinstance(case, str):
        return save("file", case.replace(" / ", "\n") + "\n")
    paths = [save(f"plant/{name}.csv", text.replace(" / ", "\n") + "\n") for name, text in case.items()]
    return paths[0].parent
