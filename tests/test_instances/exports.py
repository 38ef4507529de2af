"""Small plants for the rules that hold whatever the words. Each has its optimum, or what its refusal must say."""

LAMPS = {"orders": "order,item,quantity / A,lamp,10", "routings": "item,machine,run / lamp,bench,1 / base,lathe,2"}
WEEK = {
    "settings": "setting,value / start,2027-03-11 06:00 / unit,hours",
    "shifts": "days,start,end / Mon-Fri,06:00,14:00",
}
ONE = "order,item,quantity / A,lamp,1"
OWN_HOURS = WEEK | {"orders": ONE, "shifts": "machine,days,start,end / ,Mon-Fri,06:00,14:00 / N,Mon-Sun,00:00,24:00"}
MOVES = "item,step,machine,run,move (working days) / "
FORK = "item,step,machine,run,after / lamp,10,saw,1, / lamp,20,mill,5,10 / lamp,30,drill,4,10 / lamp,40,bench,1,20;30"

RULES = {
    "an order in pairs": (LAMPS | {"orders": "order,item,quantity,unit / A,lamp,3,pairs"}, 6),
    "a unit in the cell": (
        {"orders": "item,quantity / oil,500 ml", "routings": "item,machine,minutes per litre / oil,press,8"}, 4,
    ),
    "a bill in the parent's stock unit": (
        {
            "orders": "item,quantity,uom / dough,2,kg", "bom": "parent,component,quantity,uom / dough,yeast,0.01,g",
            "items": "item,base unit / dough,g / yeast,g",
            "routings": "item,machine,run,uom / dough,mixer,3,kg / yeast,vat,1,g",
        },
        26,
    ),
    "receipts in another unit": (
        {
            "orders": "item,quantity / lamp,10", "routings": "item,machine,run / lamp,bench,1",
            "bom": "parent,component,quantity,uom / lamp,wire,50,cm",
            "receipts": "item,quantity,uom,date / wire,4,m,3 / wire,1,m,7 / wire,9,m,50",
        },
        17,
    ),
    "items by id and by name": (
        LAMPS | {"orders": "order,item,quantity / A,7001,10", "items": "item id,name / 7001,lamp / 7002,base"}, 10,
    ),
    "downtime by a machine's other name": (
        {
            "operations": "job,machine,duration / a,W1,4", "machines": "code,name / W1,Saw",
            "downtime": "machine,start,end / Saw,0,3",
        },
        7,
    ),
    "a basis for each row": (
        LAMPS | {"routings": "item,machine,run,time basis / lamp,oven,30,fixed / lamp,bench,2,variable"}, 50,
    ),
    "a speed as a factor": (
        {"operations": "job,machine,duration / a,M,12", "machines": "machine,speed factor / M,1.5"}, 8,
    ),
    "a speed and an amount of work": (
        {"tasks": "job,machine,pieces / a,M,600", "machines": "machine,speed / M,40"}, 15,
    ),
    "a machine's own setup": (LAMPS | {"machines": "machine,setup time / bench,5 / lathe,0"}, 15),
    "pieces at once": (LAMPS | {"machines": "machine,pieces at once / bench,4 / lathe,1"}, 3),
    "a broken machine": (
        {
            "operations": "job,step,machine,duration / a,1,M1,2 / a,1,M2,5",
            "machines": "machine,status / M1,broken / M2,idle",
        },
        5,
    ),
    "finished and cancelled steps": (
        "job,step,machine,duration,state / a,1,M,9,done / a,2,N,2,open / a,3,M,7,cancelled / b,1,M,8,cancelled", 2,
    ),
    "a closed order of an operations table": (
        {"operations": "job,machine,duration / a,M,2 / b,M,3", "orders": "job,status,due / a,closed,1 / b,open,9"}, 3,
    ),
    "stock on hold": (LAMPS | {"stock": "item,on hand,on hold / lamp,3,no / lamp,6,yes"}, 7),
    "stock that has expired": (
        LAMPS | {"stock": "item,on hand,expiry / lamp,3,2027-04-01 / lamp,6,2027-03-01", "settings": WEEK["settings"]},
        7,
    ),
    "a routing that is not yet valid": (
        LAMPS | {
            "routings": "item,step,machine,run,valid from,valid to / lamp,1,M,2,,2027-12-31 / lamp,1,M,1,2028-01-01,",
            "settings": WEEK["settings"],
        },
        20,
    ),
    "a default version": (
        LAMPS | {"routings": "item,version,default,step,machine,run / lamp,1,no,1,M,1 / lamp,2,yes,1,M,3"}, 30,
    ),
    "orders for two versions": (
        {
            "orders": "order,item,version,quantity / A,lamp,1,2 / B,lamp,2,10",
            "routings": "item,version,step,machine,run / lamp,1,1,M,1 / lamp,2,1,M,3 / base,,1,N,1",
            "bom": "parent,component,quantity / lamp,base,1",
        },
        42,
    ),
    "a component's revision is no version": (
        LAMPS | {"bom": "parent,component,rev,quantity / lamp,base,A,1 / lamp,bulb,C,1"}, 30,
    ),
    "two items that share a routing": (
        {
            "orders": "item,quantity / red,1 / blue,2", "items": "item,routing no / red,R1 / blue,R1",
            "routings": "routing no,machine,run / R1,booth,5 / R2,booth,1",
        },
        15,
    ),
    "a part that is bought": (
        LAMPS | {"bom": "parent,component,quantity / lamp,base,1", "items": "item,purchased,lead time / base,yes,4"},
        14,
    ),
    "a least lot that serves two orders": (
        LAMPS | {"orders": "order,item,quantity / A,lamp,10 / B,lamp,15", "items": "item,min lot size / lamp,30"}, 30,
    ),
    "lots in multiples": (
        LAMPS | {
            "orders": "order,item,quantity / A,lamp,3 / B,lamp,6", "bom": "parent,component,quantity / lamp,base,1",
            "items": "item,order multiple / base,4",
        },
        30,
    ),
    "a format for each row's time": (
        LAMPS | {"routings": "item,machine,run,unit / lamp,M,3,min/pc / lamp,N,40,pcs/h / lamp,O,2,hours/100"}, 57,
    ),
    "a price is no time's format": (LAMPS | {"routings": "item,machine,run,cost unit / lamp,M,3,$/h"}, 30),
    "what remains to be made": (LAMPS | {"orders": "order,item,order qty,remaining qty / A,lamp,10,4"}, 4),
    "what is already made": (LAMPS | {"orders": "order,item,quantity,quantity produced / A,lamp,10,4"}, 6),
    "a routing that forks and joins": ({"orders": "order,item,quantity / A,lamp,2", "routings": FORK}, 14),
    "a fork that needs its components": (
        {"orders": ONE, "routings": FORK + " / base,10,lathe,3,", "bom": "parent,component,quantity / lamp,base,1"}, 10,
    ),
    "a due date and no start": ("job,machine,duration (min),due / a,M,30,2099-01-01", 30),
    "releases and no start": ("job,machine,hours,release / a,M,1,2027-03-01 08:00 / b,M,1,2027-03-01 12:00", 5),
    "working days over a weekend": (OWN_HOURS | {"routings": MOVES + "lamp,1,M,1,2 / lamp,2,N,1,"}, 98),
    "hours in a column of working days": (OWN_HOURS | {"routings": MOVES + "lamp,1,M,1,4 h / lamp,2,N,1,"}, 6),
    "working days on a step's second row": (
        OWN_HOURS | {"routings": MOVES + "lamp,1,M,1, / lamp,1,K,3,2 / lamp,2,N,1,"}, 98,
    ),
    "a working week of six days": (
        OWN_HOURS | {
            "shifts": OWN_HOURS["shifts"].replace("Fri", "Sat"), "routings": MOVES + "lamp,1,M,1,1 week / lamp,2,N,1,",
        },
        170,
    ),
    "a fortnight in calendar days": (
        WEEK | {"orders": ONE, "routings": "item,machine,run,move (calendar days) / lamp,M,1,14 / lamp,N,1,"}, 82,
    ),
    "a matrix of travel times": (
        {"operations": "job,machine,duration / a,M,1 / a,N,1 / a,M,1", "travel times": "from,M,N / M,,4 / N,6,"}, 13,
    ),
    "machines that can make a product": (
        {"demand": "product,quantity / lid,2", "compatibility": "product,machine,hours per unit / lid,A,2 / lid,B,3"},
        4,
    ),
    "a unit after the quantity, whatever its heading": (
        LAMPS | {"orders": "order,item,quantity,Verkaufs-ME / A,lamp,3,dozen"}, 36,
    ),
    "two columns of units": (LAMPS | {"orders": "item,quantity,sales UoM,base UoM / lamp,3,pair,pcs"}, 6),
    "a unit for the parent and one for the component": (
        {
            "orders": "item,quantity,uom / jam,4,kg", "routings": "item,machine,hours per kg / jam,pot,1 / pulp,mill,3",
            "bom": "parent,base quantity,uom,component,quantity,component UoM / jam,2,kg,pulp,500,g",
        },
        7,
    ),
    "an operations table in another unit than its times": ("job,machine,hours per kg,quantity / a,M,6,1500 g", 9),
    "a batch in another unit than the order": (
        {"orders": "item,quantity / jam,3000 g",
         "routings": "item,machine,hours per batch,batch size (kg) / jam,M,5,2"},
        10,
    ),
    "a rate in kilograms": ({"orders": "item,quantity / jam,1 t", "routings": "item,machine,kg/h / jam,M,200"}, 5),
    "a machine's rate and an amount of work": (
        {"operations": "job,machine,quantity / a,M,90", "machines": "machine,pieces per hour / M,30"}, 3,
    ),
    "two bills and one routing": (
        LAMPS | {
            "orders": "order,item,version,quantity / A,lamp,1,10 / B,lamp,2,5",
            "bom": "parent,version,component,quantity / lamp,1,foot,1 / lamp,2,clamp,1",
        },
        15,
    ),
    "a closed order for a version that is gone": (
        {
            "orders": "order,item,version,quantity,closed / A,lamp,1,9,yes / B,lamp,3,2,no",
            "routings": "item,version,step,machine,run / lamp,2,1,M,1 / lamp,3,1,M,4",
        },
        8,
    ),
    "a network with a finished and a cancelled step": (
        "job,step,machine,duration,after,status / a,1,K,9,,done / a,2,L,3,,open / a,3,M,8,2,cancelled / a,4,N,1,1;3,",
        4,
    ),
    "predecessors that form a chain with waits": ("job,step,machine,duration,move,after / a,1,M,2,5, / a,2,N,1,,1", 8),
    "transport between groups": (
        {
            "operations": "job,machine,duration / a,saws,1 / a,N,1", "machines": "machine,group / M,saws / N,mills",
            "moves": "source machine,destination machine,time / saws,mills,5",
        },
        7,
    ),
    "equipment that is not available": (
        {"operations": "job,machine,duration / a,saws,2 / b,saws,3",
         "equipment": "code,group,available / S1,saws,y / S2,saws,n"},
        5,
    ),
    "a status in codes": ("job,machine,duration,system status / a,M,9,REL CNF PRT / b,M,2,REL / c,M,7,DLFL REL", 2),
    "a tick for finished steps": ("job,machine,duration,op complete / a,M,9,true / a,N,2,false", 2),
    "a blocked quantity beside the free one": (LAMPS | {"stock": "item,unrestricted,blocked / lamp,4,1"}, 6),
    "items by a bare code": (
        LAMPS | {
            "bom": "parent,component,quantity / lamp,bulb,1",
            "items": "code,name,lead time / lamp,Product,0 / bulb,Component,5",
        },
        15,
    ),
    "lots of a fixed size": (
        {"orders": ONE[:-1] + "25", "routings": "item,machine,setup,run / lamp,M,4,1",
         "items": "item,fixed lot size / lamp,10"},
        42,
    ),
    "split lots in multiples": (
        {
            "orders": ONE[:-1] + "24", "routings": "item,machine,hours per batch,batch size / lamp,M,1,4",
            "items": "item,lot multiple,max lot size / lamp,4,10",
        },
        6,
    ),
    "a machine's times before and after": (
        LAMPS | {"machines": "name,time before prod.,time after prod. / bench,2,1 / lathe,0,0"}, 13,
    ),
    "extra shifts": (
        WEEK | {"operations": "job,machine,duration / a,M,18",
                "extra shifts": "machine,date,from,to / M,2027-03-13,06:00,10:00"},
        50,
    ),
    "German settings, weekdays and abbreviations": (
        {
            "Einstellungen": "Einstellung,Wert / Start,2027-03-11 06:00 / Einheit,Stunden",
            "Schichten": "Tage,von,bis / Di-Do,06:00,14:00",
            "Vorgänge": "FA-Nr.,AG,Maschine,tr,te,Gesamtmenge / a,10,M,1,2,5",
        },
        11,
    ),
    "Spanish weekdays": (
        WEEK | {"operations": "Nº OF,Máquina,Duración / a,M,9", "shifts": "Días,Inicio,Fin / lun a vie,06:00,14:00"}, 9,
    ),
    "Chinese weekdays": (
        WEEK | {"operations": "工单,设备,工时 / a,M,9", "shifts": "星期,开始,结束 / 周一至周五,06:00,14:00"}, 9,
    ),
}  # fmt: skip

DOUBTS = {
    "times for a piece and an order by mass": (
        {"orders": "item,quantity / nail,2 kg", "routings": "item,machine,minutes per piece / nail,M,1"}, 'one "kg"',
    ),
    "another version than is asked for": (
        {"orders": "item,version,quantity / lamp,2,1", "routings": "item,version,machine,run / lamp,1,M,1"},
        "another version",
    ),
    "spans of no known kind": (
        {"operations": "job,machine,duration / a,M,2", "windows": "machine,start,end / M,0,9"}, "as downtime",
    ),
    "a number that may be a count": (
        {"operations": "job,machine,duration / a,M,2", "machines": "machine,number / M,3"}, 'head it "count"',
    ),
    "a name that may be two": ("job,machine,duration / a,vat,2 / a,vat & pump,1", "taken as one machine"),
}  # fmt: skip
"""These are read with a note, which a strict reading refuses."""

REFUSALS = {
    "two waits in working days for one step": (
        OWN_HOURS | {"routings": MOVES + "lamp,1,M,1,1 / lamp,1,K,3,2 / lamp,2,N,1,"}, "an earlier row of this step",
    ),
    "an order that names no version, beside one that does": (
        {
            "orders": "item,version,quantity / lamp,2,1 / lamp,,1",
            "routings": "item,version,step,machine,run / lamp,1,1,M,1 / lamp,2,1,M,3",
        },
        "none is the default",
    ),
    "a step that is valid twice": (
        {"orders": ONE, "routings": "item,step,machine,run,valid from / lamp,1,M,1,2001-01-01 / lamp,1,M,3,2002-01-01"},
        "in force too",
    ),
    "a tool that is broken": (
        {"operations": "job,machine,duration,tool / a,M,2,die", "tools": "tool,status / die,broken"}, '"die" is out of',
    ),
    "transport in a network": (
        {"orders": ONE, "routings": FORK, "transport": "from,to,time / saw,mill,2"}, "transport needs steps in a chain",
    ),
    "a slip in the table of transport": (
        {"operations": "job,machine,duration / a,saw,2 / a,mill,1", "transport": "from,to,time / Saw,mill,2"}, "spelt",
    ),
    "a chain whose first step waits for its last": (
        {"orders": ONE, "routings": "item,step,machine,run,after / lamp,1,M,1,2 / lamp,2,N,1,1"}, "wait for each other",
    ),
    "a least lot above the greatest": (LAMPS | {"items": "item,min lot size,max lot size / lamp,9,4"}, "minimum lot"),
    "a mass for a volume": (
        {"orders": "item,quantity,uom / oil,2,kg", "routings": "item,machine,run,uom / oil,press,8,l"},
        '"oil" is in "kg" here, and in "l" elsewhere',
    ),
    "a box of unknown size": (
        LAMPS | {"orders": "item,quantity,uom / lamp,2,box", "stock": "item,on hand,uom / lamp,5,pcs"}, '"box"',
    ),
    "machines that no step names": (
        {"operations": "job,machine,duration / a,Saw,4", "machines": "machine,efficiency / W1,0.5"}, 'it names "W1"',
    ),
    "rows that a site tells apart": (
        LAMPS | {"routings": "item,Zaklad,step,machine,run / lamp,north,1,M,1 / lamp,south,1,N,2"}, '"Zaklad" tells',
    ),
    "versions and no choice": (
        LAMPS | {"routings": "item,version,step,machine,run / lamp,1,1,M,1 / lamp,2,1,M,3"}, '"lamp" has several',
    ),
    "a version that there is not": (
        {
            "orders": "order,item,version,quantity / A,lamp,3,2",
            "routings": "item,version,step,machine,run / lamp,1,1,M,1 / lamp,2,1,M,3",
        },
        'has only "1", "2"',
    ),
    "a step whose only machine is down": (
        {"operations": "job,machine,duration / a,M,2", "machines": "machine,status / M,down"}, "out of service",
    ),
    "steps that wait for each other": (
        {"orders": ONE, "routings": FORK.replace("saw,1,", "saw,1,30")}, "wait for each other",
    ),
    "orders that were not understood": (
        {"routings": LAMPS["routings"], "t17": "ref,fk,qty / A,7,5"}, "t17.csv. If it has no bearing",
    ),
}  # fmt: skip
